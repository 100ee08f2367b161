#pragma once

// This header includes every family, the walks over consecutive positions, and the conversions of
// values. None of it needs the compiled library, and all of it compiles as C++17 and under NVRTC.
#include <kwise/block.hpp>
#include <kwise/convert.hpp>
#include <kwise/cursor.hpp>
#include <kwise/family/affine.hpp>
#include <kwise/family/affine_bit.hpp>
#include <kwise/family/bch.hpp>
#include <kwise/family/bch_symbols.hpp>
#include <kwise/family/grid.hpp>
#include <kwise/family/inner_product.hpp>
#include <kwise/family/matrix.hpp>
#include <kwise/family/mixed_polynomial.hpp>
#include <kwise/family/multiply_shift.hpp>
#include <kwise/family/polynomial.hpp>
#include <kwise/family/polynomial_symbols.hpp>
#include <kwise/family/subset_sum.hpp>
#include <kwise/family/toeplitz.hpp>
#include <kwise/prepared.hpp>
