#pragma once

#include <kwise/bounds.hpp>
#include <kwise/bulk.hpp>
#include <kwise/detail/cxx20.hpp>
#include <kwise/distinct.hpp>
#include <kwise/families.hpp>
#include <kwise/freivalds.hpp>
#include <kwise/iterator.hpp>
#include <kwise/maxcut.hpp>
#include <kwise/maxsat.hpp>
#include <kwise/plan.hpp>
#include <kwise/selftest.hpp>
#include <kwise/sketch.hpp>
#include <kwise/sweep.hpp>
#include <kwise/try_seeds.hpp>
#include <kwise/verify.hpp>
#include <kwise/version.hpp>
