/* cpre: the return codes, under the name that programs include. */
#ifndef CPRE_IPRETURNCODES_H
#define CPRE_IPRETURNCODES_H

#include "IpReturnCodes_inc.h"

#endif
