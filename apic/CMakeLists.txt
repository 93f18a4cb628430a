smpscope_library(apic)
