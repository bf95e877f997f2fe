/* Stands before glibc's header, and makes int64_t a long long, as it is on macOS. */
#pragma once
#define int64_t glibc_int64_t
#include_next <bits/stdint-intn.h>
#undef int64_t
typedef long long int64_t;
