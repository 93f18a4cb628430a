smpscope_test(apic smpscope_apic)
