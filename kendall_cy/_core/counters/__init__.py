"""The counters, which turn columns into tables of counts, with the layouts that they work on."""
