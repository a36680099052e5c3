"""Lead systems, montages, transforms and aimed leads."""
