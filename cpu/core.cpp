#include "cpu/core.h"
