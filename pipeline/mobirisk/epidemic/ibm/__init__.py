"""The individual-based COVID-19 model of Hinch, Probert, Nurtay and Fraser."""
