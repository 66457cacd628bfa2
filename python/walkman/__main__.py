from walkman._launch import main

main()
