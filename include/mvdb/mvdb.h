#pragma once

// The public C++ API: mvdb::build makes a database, and mvdb::Database queries one.

#include "build.h"
#include "check.h"
#include "database.h"
#include "learn.h"
#include "plan.h"
#include "translate.h"
