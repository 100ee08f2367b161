#pragma once

// The core of kwise: the families, executors, generators whose family is chosen at run time, and
// the bulk calls `fill`, `table`, `hash` and noise. Link `kwise::core` for these.
#include <kwise/bulk.hpp>
#include <kwise/detail/cxx20.hpp>
#include <kwise/devices.hpp>
#include <kwise/executor.hpp>
#include <kwise/families.hpp>
#include <kwise/generator.hpp>
#include <kwise/iterator.hpp>
#include <kwise/noise.hpp>
#include <kwise/stop.hpp>
#include <kwise/strings.hpp>
#include <kwise/version.hpp>
