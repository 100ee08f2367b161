#pragma once

#include <kwise/io.hpp>
