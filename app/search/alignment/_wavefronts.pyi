from typing import final

@final
class Wavefronts: ...
