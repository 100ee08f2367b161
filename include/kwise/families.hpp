#pragma once

// Every family, with the walks and the conversions. Nothing here needs the library, and all of it
// compiles as C++17 and under NVRTC.
#include <kwise/block.hpp>
#include <kwise/convert.hpp>
#include <kwise/cursor.hpp>
#include <kwise/family/affine.hpp>
#include <kwise/family/affine_bit.hpp>
#include <kwise/family/bch.hpp>
#include <kwise/family/bch_symbols.hpp>
#include <kwise/family/inner_product.hpp>
#include <kwise/family/matrix.hpp>
#include <kwise/family/mixed_polynomial.hpp>
#include <kwise/family/multiply_shift.hpp>
#include <kwise/family/polynomial.hpp>
#include <kwise/family/polynomial_symbols.hpp>
#include <kwise/family/subset_sum.hpp>
#include <kwise/family/toeplitz.hpp>
#include <kwise/prepared.hpp>
