"""Signal strengths that were measured on a site."""
