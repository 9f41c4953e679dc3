/* cpre: numbers are doubles, and indices have 32 bits. */
#ifndef CPRE_IPTYPES_H
#define CPRE_IPTYPES_H

#include "IpoptConfig.h"

typedef double ipnumber;
typedef int ipindex;
typedef int ipfint;

#endif
