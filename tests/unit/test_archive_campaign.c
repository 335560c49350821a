/* The archive campaign of docs/testing.md: test_archive_campaign [SITES [SEED]] */
#include <stdio.h>
#include <stdlib.h>

#include "support/archive_campaign.h"
#include "support/testing.h"
#include "util/number.h"

static long long site_count = 17; /* each meter once */
static long long first_seed = 0;
static enum campaign_voice voice = VOICE_SINS;

static void print_sheet(const struct archive_sheet *sheet)
{
    const unsigned long long *errands = sheet->errands, *events = sheet->events;
    const struct verdict *verdict = &sheet->verdict;
    printf("visits: %llu for all records, %llu for the last, %llu for a range, %llu rereads, %llu "
           "backups with %llu clears\n",
           errands[ERRAND_ALL], errands[ERRAND_LAST], errands[ERRAND_RANGE], errands[ERRAND_REREAD],
           errands[ERRAND_SAVE], sheet->clears);
    printf(
        "during them: %llu wrapped rings, %llu killed, %llu interrupted, %llu moves of the cable\n",
        sheet->wrapped, sheet->killed, sheet->interrupted, sheet->cable_moves);
    printf("between them: the clock went ahead %llu times, back %llu, was lost %llu and put right "
           "%llu; %llu power cuts, %llu presets, %llu clears by others\n",
           events[EVENT_CLOCK_AHEAD], events[EVENT_CLOCK_BACK], events[EVENT_CLOCK_LOST],
           events[EVENT_CLOCK_PUT_RIGHT], events[EVENT_POWER_CUT], events[EVENT_PRESET],
           events[EVENT_CLEARED]);
    printf("%llu exchanges, %llu with a fault; %llu records compared\n", sheet->exchanges,
           sheet->faults, verdict->compared);
    printf("given up: %llu of %llu\n", sheet->given_up, sheet->ordinary);
    printf("lost %llu, wrong %llu, doubled %llu, erased unsaved %llu\n", verdict->lost,
           verdict->wrong, verdict->doubled, verdict->erased_unsaved);
}

TEST(no_record_is_lost_wrong_doubled_or_erased_unsaved)
{
    struct archive_sheet sheet = {0};
    for (long long site = 0; site < site_count; site++)
        archive_campaign_site(voice, (unsigned)(first_seed + site), &sheet);
    print_sheet(&sheet);
    const struct verdict *verdict = &sheet.verdict;
    assert_int_equal(verdict->lost + verdict->wrong + verdict->doubled + verdict->erased_unsaved,
                     0);
    /* Giving up on everything would lose nothing either. */
    assert_true(sheet.given_up <= sheet.ordinary / 10 + 1);
    assert_true(site_count == 1 || (verdict->compared > 0 && sheet.clears > 0));
}

int main(int argc, char **argv)
{
    if (argc > 3 || (argc > 1 && !number_parse_int(argv[1], 1, INT32_MAX, &site_count)) ||
        (argc > 2 && !number_parse_int(argv[2], 0, INT32_MAX, &first_seed))) {
        fprintf(stderr, "Usage: %s [SITES [SEED]]\n", argv[0]);
        return EXIT_FAILURE;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (argc > 1)
        voice = site_count == 1 ? VOICE_EVERYTHING : VOICE_STOPS;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_record_is_lost_wrong_doubled_or_erased_unsaved)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
