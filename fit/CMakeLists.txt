walkman_layer(fit USES model masks)
