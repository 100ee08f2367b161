#pragma once

// Every family, with the cursor and the conversions. Header-only: nothing here needs the library.
#include <kwise/convert.hpp>
#include <kwise/cursor.hpp>
#include <kwise/family/affine.hpp>
#include <kwise/family/affine_bit.hpp>
#include <kwise/family/bch.hpp>
#include <kwise/family/bch_symbols.hpp>
#include <kwise/family/inner_product.hpp>
#include <kwise/family/matrix.hpp>
#include <kwise/family/polynomial.hpp>
#include <kwise/family/polynomial_symbols.hpp>
#include <kwise/family/subset_sum.hpp>
#include <kwise/family/toeplitz.hpp>
