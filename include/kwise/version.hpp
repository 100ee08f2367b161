#pragma once

// CMake reads the project's version from this line.
#define KWISE_VERSION "0.1.0"
