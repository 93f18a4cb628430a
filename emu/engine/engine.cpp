#include "emu/engine/engine.h"
