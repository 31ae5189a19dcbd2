"""Every topic's answer on one page, with a cure for each caution."""
