#pragma once

// CMake reads the project's version from these three lines.
#define KWISE_VERSION_MAJOR 0
#define KWISE_VERSION_MINOR 1
#define KWISE_VERSION_PATCH 0

#define KWISE_DETAIL_TEXT(major, minor, patch) #major "." #minor "." #patch
#define KWISE_DETAIL_VERSION(major, minor, patch) KWISE_DETAIL_TEXT(major, minor, patch)

/// This macro gives the version as a string, such as "1.2.3".
#define KWISE_VERSION \
  KWISE_DETAIL_VERSION(KWISE_VERSION_MAJOR, KWISE_VERSION_MINOR, KWISE_VERSION_PATCH)
