#pragma once

#if __cplusplus < 202002L
#error "this kwise header needs C++20 (-std=c++20); only <kwise/families.hpp> works with C++17"
#endif
