// The compiler's own integer types. Programs are compiled as hosted, so that main() means what it usually does, and
// without this the compiler would look for the types in a 32-bit C library.
#pragma once
#pragma GCC system_header

#undef __STDC_HOSTED__
#define __STDC_HOSTED__ 0
#include_next <stdint.h>
