/* Labels. A label is a set of bits, so that flow is a subset test and join is OR.
 *
 * In a lattice of tags each tag is a bit. ifc/lattice.h gives any other finite lattice such an
 * encoding. Define IFC_LABEL_BITS as 8, 16, 32 or 64 (the default), the same in every file. */
#ifndef IFC_LABEL_H
#define IFC_LABEL_H

#include <stdbool.h>
#include <stdint.h>

#ifndef IFC_LABEL_BITS
#define IFC_LABEL_BITS 64
#endif

#if IFC_LABEL_BITS == 8
typedef uint8_t ifc_label_t;
#elif IFC_LABEL_BITS == 16
typedef uint16_t ifc_label_t;
#elif IFC_LABEL_BITS == 32
typedef uint32_t ifc_label_t;
#elif IFC_LABEL_BITS == 64
typedef uint64_t ifc_label_t;
#else
#error "IFC_LABEL_BITS must be 8, 16, 32 or 64"
#endif

#define IFC_BOTTOM ((ifc_label_t)0)
#define IFC_TOP ((ifc_label_t) ~(ifc_label_t)0) /* every label flows to it */
#define IFC_TAG(index) ((ifc_label_t)((ifc_label_t)1 << (index)))

static inline bool ifc_can_flow(ifc_label_t from, ifc_label_t to)
{
    return (from | to) == to;
}

static inline ifc_label_t ifc_join(ifc_label_t a, ifc_label_t b)
{
    return (ifc_label_t)(a | b);
}

#endif
