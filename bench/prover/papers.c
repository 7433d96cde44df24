/* A large proof: ifc_to_labeled over 2,000 boxed records with any labels. */
#include "ifc/ifc.h"

enum { PAPER_COUNT = 2000 };

typedef struct {
    uint32_t id, author;
    uint8_t scores[8];
} paper;
typedef IFC_BOX(paper) boxed_paper;
typedef IFC_LABELED(uint32_t) labeled_score;

static uint32_t total_score(ifc_context *self, const boxed_paper *box, uint32_t author)
{
    paper opened = {0};
    uint32_t total = 0;
    ifc_unbox(self, box, &opened);
    for (size_t i = 0; i < sizeof opened.scores && opened.author == author; i++)
        total += opened.scores[i];
    return total;
}

void score_papers(ifc_context *self, const boxed_paper (*papers)[PAPER_COUNT], uint32_t author,
                  labeled_score (*scores)[PAPER_COUNT])
{
    ifc_requires(ifc_spec_current(self) == IFC_BOTTOM && ifc_spec_clearance(self) == IFC_TOP);
    for (size_t i = 0; i < PAPER_COUNT; i++)
        ifc_to_labeled(self, &(*scores)[i], ifc_tag_of(&(*papers)[i]),
                       total_score(self, &(*papers)[i], author));
}

/* The reader gets the sum of what its label may see. */
uint32_t score_visible(ifc_context *self, const boxed_paper (*papers)[PAPER_COUNT], uint32_t author,
                       ifc_label_t reader)
{
    ifc_requires(ifc_can_flow(reader, ifc_spec_clearance(self)));
    uint32_t total = 0;
    ifc_raise(self, reader);
    for (size_t i = 0; i < PAPER_COUNT; i++)
        if (ifc_can_flow(ifc_tag_of(&(*papers)[i]), reader))
            total += total_score(self, &(*papers)[i], author);
    return total;
}
