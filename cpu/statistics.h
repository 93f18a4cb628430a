// CoreStatistics is on the ground floor, because traces hold it too. Programs that use smpscope include it from here.
#pragma once

#include "emu/ground/statistics.h"
