from typing import final

@final
class GapAligner: ...
