"""The steps that only categories take: target shares, specks and trimming."""
