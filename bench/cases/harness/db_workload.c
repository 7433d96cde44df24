/* One operation reviews one paper. In a round, Charles reviews the 1,992 that are Mary's. */
#define IFC_STARTER
#include "../db.h"

#include "starter.h"

enum { MARY, CHARLES, COAUTHOR, OTHER_AUTHOR, CHAIR };
enum { MARYS_PAPERS = 1992, OTHERS_EVERY = 250, SHARED_EVERY = 10 };

static db_committee committee;
static db_paper papers[DB_PAPERS];
static uint8_t due_scores[DB_PAPERS];

const size_t workload_held_bytes = sizeof(ifc_context) + sizeof committee + sizeof papers;

static ifc_label_t authors_of(unsigned paper)
{
    if (paper % OTHERS_EVERY == OTHERS_EVERY - 1)
        return IFC_TAG(OTHER_AUTHOR);
    return paper % SHARED_EVERY ? IFC_TAG(MARY) : IFC_TAG(MARY) | IFC_TAG(COAUTHOR);
}

void workload_start(uint32_t seed, bool permitted_only)
{
    (void)permitted_only;
    for (unsigned i = 0; i < DB_PAPERS; i++) {
        const uint32_t title = next_random(&seed);
        const db_entry text = {.title = title, .body = next_random(&seed)};
        db_labeled_entry manuscript;
        ifc_import(&manuscript, authors_of(i), &text);
        EXPECT(db_submit(new_context(), &papers[i], authors_of(i), &manuscript) &&
                   db_assign(&committee, CHARLES, &papers[i]),
               "a paper was not submitted and assigned");
        if (authors_of(i) & IFC_TAG(MARY))
            due_scores[i] = (uint8_t)(1 + (text.title ^ text.body) % 5);
    }
}

uint32_t workload_run(uint32_t rounds)
{
    for (uint32_t round = 0; round < rounds; round++)
        EXPECT(db_review_all(new_context(), &committee, CHARLES, MARY, papers) == MARYS_PAPERS,
               "not all of Mary's papers were reviewed");
    return rounds * MARYS_PAPERS;
}

/* Paper 0 has the co-author, and paper 1 has not. */
static void check_conflicts(void)
{
    uint32_t score = 0;
    EXPECT(!db_assign(&committee, MARY, &papers[1]), "an author was given her own paper");
    EXPECT(db_declare_conflict(&committee, CHARLES, COAUTHOR), "a conflict was not recorded");
    EXPECT(db_review_all(new_context(), &committee, CHARLES, MARY, papers) ==
               MARYS_PAPERS - DB_PAPERS / SHARED_EVERY,
           "a conflict did not stop just the reviews that it should");
    EXPECT(!db_assign(&committee, CHARLES, &papers[0]) &&
               db_assign(&committee, CHARLES, &papers[1]),
           "an assignment did not follow the conflicts");
    EXPECT(!db_read_score(new_context(), &committee, CHARLES, &papers[0], &score) && score == 0,
           "a score was read despite a conflict");
    EXPECT(db_review_all(new_context(), &committee, CHAIR, MARY, papers) == 0,
           "a paper was reviewed without an assignment");
}

const char *workload_check(void)
{
    uint32_t score;
    for (unsigned i = 0; i < DB_PAPERS; i++)
        EXPECT(db_read_score(new_context(), &committee, CHAIR, &papers[i], &score) &&
                   score == due_scores[i],
               "a score is wrong");
    check_conflicts();
    EXPECT(!db_declare_conflict(&committee, DB_USERS, MARY) &&
               !db_declare_conflict(&committee, CHARLES, DB_USERS) &&
               !db_assign(&committee, DB_USERS, &papers[1]) &&
               !db_review_all(new_context(), &committee, DB_USERS, MARY, papers) &&
               !db_review_all(new_context(), &committee, CHARLES, DB_USERS, papers) &&
               !db_read_score(new_context(), &committee, DB_USERS, &papers[1], &score),
           "a user who does not exist was accepted");
    return first_fault;
}
