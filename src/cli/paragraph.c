/* Running text on standard output. */
#include "cli/grid.h"

#include <stdio.h>
#include <stdlib.h>

#include "util/mem.h"
#include "util/str.h"
#include "util/text.h"

#define TEXT_COLUMNS 78

void paragraph_print(const char *text, int indent)
{
    char *words = mem_strdup(text);
    int column = 0;
    for (char *rest = words, *word; (word = str_word(&rest, " \n"));) {
        if (column && column + text_width(word) >= TEXT_COLUMNS) {
            putchar('\n');
            column = 0;
        }
        int gap = column ? 1 : indent;
        printf("%*s%s", gap, "", word);
        column += gap + text_width(word);
    }
    putchar('\n');
    free(words);
}
