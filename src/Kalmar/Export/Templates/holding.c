/* While the stationary states look for their rest point, all that do not feed them stand still. */
static void hold_others(field *at, bool is_settling)
{
    for (int i = 0; i < ROWS && is_settling; i++) {
        if (SETTLES[i])
            continue;
        at->rate[i] = 0;
        for (int j = 0; j < ROWS; j++)
            at->slope[i][j] = at->noise[i][j] = at->noise[j][i] = 0;
    }
}

