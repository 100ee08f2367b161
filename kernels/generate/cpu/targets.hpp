#pragma once

#include <hwy/detect_targets.h>

// These macros say what a Highway target can do. Highway gives a newer target a lower bit than the
// older ones of its architecture, so each test is a comparison, and holds for targets yet to come.

/// Tells whether an x86 target counts the ones in each lane by one instruction.
#define KWISE_X86_COUNTS_ONES(target) ((target) <= HWY_AVX3_DL)

/// Tells whether an Arm target is NEON with the AES extension, which has the carry-less product.
#define KWISE_IS_NEON_WITH_AES(target) \
  ((target) <= HWY_NEON && ((target) & (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)) == 0)
