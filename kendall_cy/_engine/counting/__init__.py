"""From coded columns to tables of counts: the counters' plans, their choice and their schedule."""
