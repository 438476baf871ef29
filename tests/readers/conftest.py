from support.decks import desk as desk
