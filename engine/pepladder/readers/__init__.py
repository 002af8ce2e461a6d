"""Files in. Nothing here touches the network."""
