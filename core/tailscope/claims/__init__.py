"""The basis of every price: claims at today's level, their number in a year, and the size of one."""
