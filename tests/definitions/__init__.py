"""The methods written plainly, as oracles that share no code with the product."""
