#pragma once

// All of kwise: the core and the applications. Link `kwise::kwise` for these.
#include <kwise/bounds.hpp>
#include <kwise/core.hpp>
#include <kwise/count_sketch.hpp>
#include <kwise/detail/cxx20.hpp>
#include <kwise/device_sketch.hpp>
#include <kwise/distinct.hpp>
#include <kwise/freivalds.hpp>
#include <kwise/io.hpp>
#include <kwise/maxcut.hpp>
#include <kwise/maxsat.hpp>
#include <kwise/plan.hpp>
#include <kwise/project.hpp>
#include <kwise/qubo.hpp>
#include <kwise/reading.hpp>
#include <kwise/selftest.hpp>
#include <kwise/shards.hpp>
#include <kwise/sketch.hpp>
#include <kwise/sweep.hpp>
#include <kwise/try_seeds.hpp>
#include <kwise/verify.hpp>
