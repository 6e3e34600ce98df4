#pragma once

// The path of this header in release 0.1.0.
#include "../value.h"
