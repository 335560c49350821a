/* The tree that expr_parse() builds and expr_eval() walks. */
#ifndef METERCONF_CONF_EXPR_NODE_H
#define METERCONF_CONF_EXPR_NODE_H

#include "conf/expr.h"

/* Operators are calls too. */
enum operation {
    OP_NUMBER,
    OP_TEXT,
    OP_SLOT,
    /* These look at no more operands than they need. */
    OP_CHOOSE,
    OP_OR,
    OP_AND,
    OP_PICK,
    OP_KNOWN,
    OP_DISPLAY,
    OP_LANG,
    /* These take texts as well as numbers. */
    OP_EQUAL,
    OP_UNEQUAL,
    OP_ADD,
    OP_NOT,
    OP_CONTAINS,
    /* These take numbers only. */
    OP_LESS,
    OP_LESS_EQUAL,
    OP_GREATER,
    OP_GREATER_EQUAL,
    OP_SUBTRACT,
    OP_MULTIPLY,
    OP_DIVIDE,
    OP_REMAINDER,
    OP_NEGATE,
    OP_MIN,
    OP_MAX,
    OP_ABS,
    OP_ROUND,
    OP_FLOOR,
    OP_SQRT,
    OP_POW,
    OP_SIN,
    OP_NEXT_MONTH,
    OP_ENTHALPY,
    OP_DENSITY,
    OP_BIT,
    OP_BITS,
    OP_FIXED,
};

struct expr_node {
    enum operation operation;
    int height;
    union {
        double number;
        const char *text;
        size_t slot;
        const struct expr_node **operands;
    };
    size_t count;
};

struct expr {
    const struct expr_node *root;
    size_t *slots;
    size_t slot_count;
};

#endif
