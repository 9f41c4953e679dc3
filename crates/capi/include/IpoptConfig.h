/* cpre: the release of Ipopt whose interface this library has. */
#ifndef CPRE_IPOPTCONFIG_H
#define CPRE_IPOPTCONFIG_H

#define IPOPT_VERSION "3.14.19"
#define IPOPT_VERSION_MAJOR 3
#define IPOPT_VERSION_MINOR 14
#define IPOPT_VERSION_RELEASE 19

/* Tells cpre's headers from Ipopt's. */
#define IPOPT_IS_CPRE 1

#ifndef IPOPTLIB_EXPORT
#define IPOPTLIB_EXPORT
#endif
#ifndef IPOPT_CALLCONV
#ifdef _MSC_VER
#define IPOPT_CALLCONV __cdecl
#else
#define IPOPT_CALLCONV
#endif
#endif

#endif
