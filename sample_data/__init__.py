"""The demo data sets, one folder each, and the script that makes them."""
