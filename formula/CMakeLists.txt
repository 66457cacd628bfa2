walkman_layer(formula USES table)
