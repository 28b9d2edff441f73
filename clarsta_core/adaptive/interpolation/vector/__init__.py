"""What a fit and limits on outputs share: points that give a vector, and the model of its entries."""
