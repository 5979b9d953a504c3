"""Questions asked of a model of the network: failures, costs and loads. Rates are in Mbit/s."""
