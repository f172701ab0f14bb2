"""What is known of the rows: their target, batch, groups and covariates. Every front asks here."""
