#include "guest-kernel/bench/experiment.h"
Outcome lab(Words) { return Outcome::Done; }
