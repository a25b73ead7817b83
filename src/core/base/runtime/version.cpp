#include "vbc/types.hpp"

const char* vbc::version() { return VBC_VERSION; }
