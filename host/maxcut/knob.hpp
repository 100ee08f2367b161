#pragma once
#include <cstdlib>
#define knob(name, value)                       \
  ([&] {                                        \
    static const char* s = std::getenv(name);   \
    static const long v = s ? std::atol(s) : 0; \
    auto d = (value);                           \
    return s ? static_cast<decltype(d)>(v) : d; \
  }())
